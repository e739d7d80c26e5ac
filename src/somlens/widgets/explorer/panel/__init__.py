"""The panel of layers, with controls that are made from their traits."""
