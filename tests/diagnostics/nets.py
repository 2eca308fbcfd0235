"""Small nets that several tests import as `nets.tpn`."""

ORDER = """\
net Order {
  unit hours
  initial new
  final done

  transition accept [0, 4]: new -> to_pack, to_bill
  transition pack "Pack goods" [30min, 1d]: to_pack -> packed
  transition pay [1, inf): to_bill -> paid
  transition ship (0, 8]: packed, paid -> done
}
"""
CALL = """\
net Call {
  unit seconds
  initial idle
  final over

  transition send: idle -> waiting
  transition reply [1, 30]: waiting -> over
  transition timeout [5, 5]: waiting -> over
}
"""
CHAIN = """\
net Chain {
  unit hours
  initial p0
  final p3

  transition first [0, 1]: p0 -> p1
  transition second [1, 2]: p1 -> p2
  transition third [1, 2]: p2 -> p3
}
"""
FILES = {"nets.tpn": ORDER + CALL + CHAIN}
IMPORT = 'import "nets.tpn"\n'
