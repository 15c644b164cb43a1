-- With foreign keys on, dropping a table would delete the rows that refer to it.
PRAGMA foreign_keys = OFF;
BEGIN;

-- DATA LOSS: drop column `stars` from `book`
CREATE TABLE "rowfold_new_book" (
  "id" INTEGER NOT NULL PRIMARY KEY,
  "author_id" BIGINT NOT NULL,
  "title" TEXT NOT NULL,
  "year" INT,
  FOREIGN KEY ("author_id") REFERENCES "author" ("id") ON DELETE CASCADE
);
INSERT INTO "rowfold_new_book" ("id", "author_id", "title", "year")
  SELECT "id", "author_id", "title", "year" FROM "book";
CREATE TEMP TABLE rowfold_guards (passed, wanted, CONSTRAINT "each row must be copied, fit its unique indexes, and have its parent" CHECK (passed = wanted));
INSERT INTO rowfold_guards (passed) SELECT 1 WHERE (SELECT COUNT(*) FROM "rowfold_new_book") = (SELECT COUNT(*) FROM "book");
DROP TABLE "book";
PRAGMA legacy_alter_table = ON;
ALTER TABLE "rowfold_new_book" RENAME TO "book";
PRAGMA legacy_alter_table = OFF;
CREATE INDEX "book_author_id_index" ON "book" ("author_id");
INSERT OR ROLLBACK INTO rowfold_guards SELECT COUNT(*), 1 FROM rowfold_guards;
DROP TABLE IF EXISTS temp.rowfold_guards;

COMMIT;
PRAGMA foreign_keys = ON;
