NET = """\
net Order {
  unit hours
  initial new
  final done

  transition accept [0, 4]: new -> to_pack, to_bill
  transition pack "Pack 📦" [30min, 1d]: to_pack -> packed
  transition pay [1, inf): to_bill -> paid
  transition ship (0, 8]: packed, paid -> done
}
"""


def trace(name="slow", ship=13):
    """`ship` is due by 11."""
    return f"""
trace {name} of Order {{
  accept @ 1
  "Pack 📦" @ 2
  pay @ 3
  ship @ {ship}  # by van
}}
"""


LATE = NET + trace()
IMPORTER = 'import "net.tpn"\n' + trace()
