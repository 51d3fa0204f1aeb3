"""The kernel decorator and the vector lanes."""
