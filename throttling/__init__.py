"""Order throttling (DFS230): each member's rules, and the gate in front of the order queue."""
