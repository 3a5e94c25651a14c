"""The allocators, and the checked calls around them."""
