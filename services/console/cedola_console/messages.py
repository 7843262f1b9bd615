"""Messages as a page reads them: protobuf's own JSON, with every field that has a default.

`json_format` gives the same, but takes several times as long over a sheet of thousands of lines.
"""

from base64 import b64encode
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

from google.protobuf import json_format
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass
from google.protobuf.timestamp_pb2 import Timestamp

from cedola import v1

Writer = Callable[[Any], Any]

# In a sheet, the same ones come with a preview, then as the row's prices, and as its quote.
_RECURRING = (v1.SheetRow.DESCRIPTOR, v1.SidePrice.DESCRIPTOR)


def as_json(message: Message) -> dict[str, Any]:
    """Its parts may be shared with other results, and must not be changed."""
    defaults, writers = _plan(message.DESCRIPTOR)
    fields = defaults.copy()
    for field, value in message.ListFields():
        name, write = writers[field.number]
        fields[name] = write(value) if write else value
    return fields


@cache
def _plan(descriptor: Any) -> tuple[dict[str, Any], dict[int, tuple[str, Writer | None]]]:
    defaults = json_format.MessageToDict(
        GetMessageClass(descriptor)(),
        preserving_proto_field_name=True,
        always_print_fields_with_no_presence=True,
    )
    return defaults, {field.number: (field.name, _writer(field)) for field in descriptor.fields}


def _writer(field: Any) -> Writer | None:
    if field.message_type and field.message_type.GetOptions().map_entry:
        entry = _value_writer(field.message_type.fields_by_name["value"]) or _unchanged
        return lambda entries: {str(key): entry(value) for key, value in entries.items()}
    write = _value_writer(field)
    return (lambda values: list(map(write or _unchanged, values))) if field.is_repeated else write


def _value_writer(field: Any) -> Writer | None:
    if field.message_type is Timestamp.DESCRIPTOR:
        return lambda instant: _instant(instant.seconds, instant.nanos)
    if field.message_type in _RECURRING:
        return _remembering(field.message_type)
    if field.message_type:
        return as_json
    if field.enum_type:
        names = {value.number: value.name for value in field.enum_type.values}
        return lambda number: names.get(number, number)
    if field.type == FieldDescriptor.TYPE_BYTES:
        return lambda data: b64encode(data).decode()
    is_long = field.cpp_type in (FieldDescriptor.CPPTYPE_INT64, FieldDescriptor.CPPTYPE_UINT64)
    return str if is_long else None


@cache
def _remembering(descriptor: Any) -> Writer:
    kind = GetMessageClass(descriptor)
    written = lru_cache(maxsize=1 << 14)(lambda data: as_json(kind.FromString(data)))
    return lambda message: written(message.SerializeToString())


@lru_cache(maxsize=1_024)
def _instant(seconds: int, nanos: int) -> str:
    return Timestamp(seconds=seconds, nanos=nanos).ToJsonString()


def _unchanged(value: object) -> object:
    return value
