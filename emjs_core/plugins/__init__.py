"""Users' algorithms, workload generators and measures plug in through one mechanism.

A `Source` holds a file's text, so that it can be hashed, sent to workers and kept with a sweep.
`classes` finds the class in it and gives it its parameters, and `loading` runs the text.
`live` writes such a file for a class of the running program, such as one from a notebook.
"""
