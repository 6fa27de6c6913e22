"""Bare pointers in place of arrays, for the loops that grow a tree.

Numba passes an array as seven values, and the grower has some forty. As pointers they compile in
a fraction of the time, and are read with no test for a negative index. They have no `len`, and no
slices.
"""

from typing import Any

from numba import types
from numba.extending import intrinsic


@intrinsic
def keep_small(_: Any) -> Any:
    """Have the calling function compiled for size, so that its loops are not unrolled.

    Most nodes have a few rows, which gain nothing by that, and it triples the time to compile.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.function.attributes.add("optsize")
        return context.get_dummy_value()

    return types.none(), emit


@intrinsic
def as_pointers(_: Any, held: Any) -> Any:
    """Return a named tuple with each of its contiguous arrays as a pointer to its first value."""
    kinds = [types.CPointer(one.dtype) if isinstance(one, types.Array) else one for one in held]
    bare = types.BaseTuple.from_types(kinds, held.instance_class)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        fields = [builder.extract_value(arguments[0], at) for at in range(len(held))]
        for at, kind in enumerate(held):
            if isinstance(kind, types.Array):
                fields[at] = context.make_array(kind)(context, builder, fields[at]).data
        return context.make_tuple(builder, bare, fields)

    return bare(held), emit
