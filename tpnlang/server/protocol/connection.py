"""pygls's protocol, mended so that every request gets an answer."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, make_dataclass
from enum import Enum, EnumType
from functools import cache
from typing import TYPE_CHECKING, Any

from lsprotocol import types
from pygls.exceptions import JsonRpcException
from pygls.protocol import LanguageServerProtocol, default_converter

if TYPE_CHECKING:
    from cattrs import Converter

_OWN_METHODS = (types.TEXT_DOCUMENT_DID_OPEN, types.TEXT_DOCUMENT_DID_CHANGE, types.TEXT_DOCUMENT_DID_CLOSE)
_Refusal = tuple[types.ErrorCodes, str]


@dataclass(frozen=True)
class LineParams:
    """The parameters of our own requests, or their base. The line counts from 0."""

    uri: str
    line: int


@cache
def _request_with(params: type) -> type:
    fields = [("id", Any), ("method", str), ("jsonrpc", str), ("params", params)]
    return make_dataclass("Request", fields)


def tolerant_converter() -> "Converter":
    """Makes a converter that leaves a newer client's unknown enumeration values as plain values."""

    def member(value: object, kind: type[Enum]) -> object:
        return next((known for known in kind if known.value == value), value)

    converter: Converter = default_converter()  # type: ignore[no-untyped-call]
    for kind in vars(types).values():
        if isinstance(kind, EnumType):
            converter.register_structure_hook(kind, member)
    return converter


class ServerProtocol(LanguageServerProtocol):
    """pygls's protocol without its store of documents, which splits lines and compares URIs its own way."""

    own_requests: Mapping[str, type] = {}
    """The type of the parameters of each request beyond the protocol."""

    def _register_builtin_features(self) -> None:
        super()._register_builtin_features()  # type: ignore[no-untyped-call]
        for method in _OWN_METHODS:
            del self.fm.builtin_features[method]

    def get_message_type(self, method: str) -> type[Any] | None:
        own = self.own_requests.get(method)
        return _request_with(own) if own else super().get_message_type(method)

    def structure_message(self, data: dict[str, Any]) -> dict[str, Any]:
        """Leaves the message to `handle_message`, which can answer a request that does not fit its type."""
        return data

    def handle_message(self, message: Any) -> None:
        if not isinstance(message, dict) or message.get("jsonrpc") != self.VERSION:
            refusal: _Refusal | None = types.ErrorCodes.InvalidRequest, "this is no JSON-RPC 2.0 message"
            message = message if isinstance(message, dict) else {"id": None}
        elif (refusal := self._out_of_turn(message.get("method"))) is None:
            try:
                typed = super().structure_message(message)
            except JsonRpcException:
                if "method" not in message:
                    return
                refusal = types.ErrorCodes.InvalidParams, f"invalid parameters for {message['method']}"
            else:
                super().handle_message(typed)
        if refusal and "id" in message:
            self.refuse(message["id"], *refusal)
        elif refusal:
            logging.getLogger(__name__).error("ignored %s: %s", message.get("method"), refusal[1])

    def _out_of_turn(self, method: object) -> _Refusal | None:
        if method in (None, types.EXIT):
            return None
        if self._shutdown:
            return types.ErrorCodes.InvalidRequest, "the server has been shut down"
        if self._workspace is None and method != types.INITIALIZE:
            return types.ErrorCodes.ServerNotInitialized, "`initialize` must come first"
        return None

    def refuse(self, request: object, code: types.ErrorCodes, reason: str) -> None:
        error = {"code": code.value, "message": reason}
        self._send_data({"jsonrpc": self.VERSION, "id": request, "error": error})

    def notify_plainly(self, method: str, params: Mapping[str, object]) -> None:
        """Sends parameters that are JSON already. Converting typed diagnostics would be most of a save."""
        self._send_data({"jsonrpc": self.VERSION, "method": method, "params": params})
