"""What a layer is, and how layers are checked, stacked and saved."""
