"""The generated vector arithmetic that the kernels call. A call handles one chunk: an element a lane."""
