"""The schemes, one file each. `registry` names them."""
