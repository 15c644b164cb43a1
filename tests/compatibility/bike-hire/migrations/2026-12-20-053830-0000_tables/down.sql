-- With foreign keys on, dropping a table would delete the rows that refer to it.
PRAGMA foreign_keys = OFF;
BEGIN;

-- DATA LOSS: drop table `stations`
DROP TABLE "stations";

-- DATA LOSS: drop table `bikes`
DROP TABLE "bikes";

-- DATA LOSS: drop table `rides`
DROP TABLE "rides";

COMMIT;
PRAGMA foreign_keys = ON;
