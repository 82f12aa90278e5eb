"""The form that global methods solve."""
