BEGIN;

-- create table `author`
CREATE TABLE "author" (
  "id" INTEGER NOT NULL PRIMARY KEY,
  "name" VARCHAR(80) NOT NULL
);
CREATE UNIQUE INDEX "author_name" ON "author" ("name");

-- create table `book`
CREATE TABLE "book" (
  "id" INTEGER NOT NULL PRIMARY KEY,
  "author_id" BIGINT NOT NULL,
  "title" TEXT NOT NULL,
  "year" INT,
  FOREIGN KEY ("author_id") REFERENCES "author" ("id") ON DELETE CASCADE
);
CREATE INDEX "book_author_id_index" ON "book" ("author_id");

COMMIT;
