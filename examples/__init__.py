"""Scripts of one screen each. Run them as they are; the tests and `make reference` import them."""
