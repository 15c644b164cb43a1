-- A semicolon in a text ends nothing.
INSERT INTO note VALUES (1, 'Hello; world');
