"""Passing named tuples of arrays to kernels by reference.

Numba would pass every part of every array as an argument of its own, hundreds in each call, which
makes the first run's compiling a third longer.
"""

import hashlib
from typing import Any

from numba.core import cgutils, types
from numba.core.types.containers import BaseNamedTuple, BaseTuple
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, lower_getattr_generic, models, register_model, unbox


class _Reference(types.Type):
    """A pointer to a named tuple. Its name tells apart any two that differ in a field."""

    def __init__(self, target: Any) -> None:
        self.target = target
        digest = hashlib.sha256(layout(target).encode()).hexdigest()[:16]
        super().__init__(f"{target.instance_class.__name__}_{digest}")


def by_reference(kind: Any) -> Any:
    """Return the Numba type in which a kernel takes an argument of this one."""
    if not isinstance(kind, BaseNamedTuple):
        return kind
    members = [by_reference(own) for own in kind]
    if not any(isinstance(own, types.Array | _Reference) for own in members):
        return kind
    return _Reference(BaseTuple.from_types(members, kind.instance_class))


def layout(kind: Any) -> str:
    """Return a Numba type's name, with the fields of its named tuples, which that leaves out."""
    if isinstance(kind, BaseNamedTuple):
        own = kind.instance_class
        return f"{own.__module__}.{own.__name__}{kind.fields}{[layout(item) for item in kind]}"
    return str(kind)


register_model(_Reference)(models.OpaqueModel)


@unbox(_Reference)  # type: ignore[untyped-decorator]
def _from_python(kind: _Reference, value: Any, call: Any) -> Any:
    """Put the tuple on the stack of the call from Python, which outlasts the kernel."""
    native = call.unbox(kind.target, value)
    address = cgutils.alloca_once_value(call.builder, native.value)
    address = call.builder.bitcast(address, cgutils.voidptr_t)
    return NativeValue(address, native.is_error, native.cleanup)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:
        return dict(zip(kind.target.fields, kind.target, strict=True)).get(name)


@lower_getattr_generic(_Reference)  # type: ignore[untyped-decorator]
def _field(context: Any, builder: Any, kind: _Reference, address: Any, name: str) -> Any:
    whole = builder.bitcast(address, context.get_value_type(kind.target).as_pointer())
    value = builder.load(cgutils.gep_inbounds(builder, whole, 0, kind.target.fields.index(name)))
    # No kernel can change a field, so LLVM may lift this out of loops.
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value
