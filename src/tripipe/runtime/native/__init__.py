"""From a kernel's function to its machine code: fingerprint, cache, compiler and loader."""
