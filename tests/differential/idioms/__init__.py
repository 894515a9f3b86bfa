"""What people write in compute shaders: each idiom is a function that adds a few random lines to a kernel."""

from . import accesses, edges, functions, large, layouts, loops, numbers, pictures, specialised, workgroups
from .catalogue import IDIOMS, Idiom

__all__ = [
    "IDIOMS",
    "Idiom",
    "accesses",
    "edges",
    "functions",
    "large",
    "layouts",
    "loops",
    "numbers",
    "pictures",
    "specialised",
    "workgroups",
]
