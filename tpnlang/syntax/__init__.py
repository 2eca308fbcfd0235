"""Text to syntax trees and back: the parser, the formatter and the writer. Resolves no names."""
