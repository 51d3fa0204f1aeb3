# The Ray cluster that this machine belongs to.
defaults: [local, _self_]

address: auto
