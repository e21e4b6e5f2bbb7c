"""Pictures and ParaView files of a solution."""
