from tests.diagnostics.nets import ORDER

NET = ORDER.replace("Pack goods", "Pack 📦")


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
