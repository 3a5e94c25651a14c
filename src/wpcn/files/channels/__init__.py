"""Reading a user's file of channels."""
