"""All compiled code. Kernels take plain arrays and import nothing from the layers above."""
