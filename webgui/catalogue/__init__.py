"""The reference of every notice and refusal, made from the code."""
