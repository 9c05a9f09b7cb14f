"""Several perturbers, as a layer over the theories of one."""
