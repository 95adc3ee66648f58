"""A copy of a real exchange is a sandbox that is made from its backup, to rehearse a change."""
