"""The one pass over a frame: remove the symbols, reduce it to blocks, and judge its health."""
