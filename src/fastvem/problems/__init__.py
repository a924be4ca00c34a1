"""The problems that users state, and the steps that solve them."""
