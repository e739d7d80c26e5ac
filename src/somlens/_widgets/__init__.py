"""The live views: the kernel computes, traitlets sync, and the browser draws."""
