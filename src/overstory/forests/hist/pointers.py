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

    Unrolling triples the time to compile, and gains nothing on the few rows of most nodes.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.function.attributes.add("optsize")
        return context.get_dummy_value()

    return types.none(), emit


@intrinsic
def as_pointers(_: Any, record: Any) -> Any:
    """Return a named tuple with each of its contiguous arrays as a pointer to its first value."""
    if record == types.none:
        return record(record), lambda context, *_: context.get_dummy_value()
    field_types = [
        types.CPointer(field.dtype) if isinstance(field, types.Array) else field for field in record
    ]
    result_type = types.BaseTuple.from_types(field_types, record.instance_class)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        fields = [builder.extract_value(arguments[0], at) for at in range(len(record))]
        for at, field_type in enumerate(record):
            if isinstance(field_type, types.Array):
                fields[at] = context.make_array(field_type)(context, builder, fields[at]).data
        return context.make_tuple(builder, result_type, fields)

    return result_type(record), emit
