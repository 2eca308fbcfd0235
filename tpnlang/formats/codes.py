"""Problems that any XML file can have."""

from tpnlang.source.diagnostic import Code

BAD_XML = Code(
    "bad-xml",
    "error",
    "The file is not well-formed XML, is cut short, or is a web page saved under another name.",
    "Export or download the file again, or mend it at the place shown.",
)
XML_ENTITY = Code(
    "xml-entity",
    "error",
    "The file declares an entity or refers to an outside DTD. Entities are never expanded or fetched.",
    "Write the text out in place of each entity, and delete the `<!DOCTYPE ...>` declaration.",
)
XML_LIMIT = Code(
    "xml-limit",
    "error",
    "The file nests its elements more deeply, or has more of them, than the limits allow.",
    "Check that this is the file you meant, and export it again.",
)
