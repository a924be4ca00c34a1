"""What the readers share: text, binary data, XML, ragged lists, elements and tags."""
