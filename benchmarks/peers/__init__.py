"""The codes that fastvem is timed beside, each with the best settings that we found."""
