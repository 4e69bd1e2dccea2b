"""The files that o3val writes, and the rules by which it replaces one."""
