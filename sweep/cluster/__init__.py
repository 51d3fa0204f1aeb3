"""The Ray that trials run on."""
