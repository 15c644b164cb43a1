-- With foreign keys on, dropping a table would delete the rows that refer to it.
PRAGMA foreign_keys = OFF;
BEGIN;

-- DATA LOSS: drop table `author`
DROP TABLE "author";

-- DATA LOSS: drop table `book`
DROP TABLE "book";

COMMIT;
PRAGMA foreign_keys = ON;
