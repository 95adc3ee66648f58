"""The clearing house says here how far it has got with each revision of a trade."""
