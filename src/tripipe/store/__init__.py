"""The store and the partition file, as formats.md describes them."""
