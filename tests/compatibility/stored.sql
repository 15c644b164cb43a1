-- Written by rowfold 0.1.0.
CREATE TABLE "branch" (
  "id" INTEGER NOT NULL PRIMARY KEY,
  "name" VARCHAR(40) NOT NULL
);
CREATE TABLE "book" (
  "id" UUID TEXT NOT NULL,
  "branch_id" BIGINT NOT NULL,
  "title" TEXT NOT NULL,
  "shelf" SMALLINT NOT NULL,
  "pages" INT NOT NULL,
  "barcode" BIGINT NOT NULL,
  "weight" FLOAT4 REAL NOT NULL,
  "rating" DOUBLE NOT NULL,
  "price" DECIMAL(8, 2) NOT NULL,
  "is_lent" BOOLEAN NOT NULL,
  "cover" BLOB NOT NULL,
  "printed" DATE NOT NULL,
  "opens" TIME NOT NULL,
  "due" TIMESTAMP,
  "bought" TIMESTAMPTZ NOT NULL,
  "notes" JSON TEXT NOT NULL,
  "binding" TEXT NOT NULL CHECK ("binding" IN ('hard_cover', 'paperback')),
  PRIMARY KEY ("id"),
  FOREIGN KEY ("branch_id") REFERENCES "branch" ("id")
);
CREATE UNIQUE INDEX "branch_name" ON "branch" ("name");
CREATE INDEX "book_branch_id_index" ON "book" ("branch_id");
INSERT INTO "branch" VALUES(1,'Harbour');
INSERT INTO "book" VALUES('f81d4fae-7dec-11d0-a765-00a0c91e6bf6',1,'It''s a "title" 東',-3,900,9223372036854775807,0.1,4.25,19.9,1,X'00FF','1999-12-31','09:30:00.250','2024-02-29 23:59:59.000001','2020-01-02 03:04:05','["signed"]','hard_cover');
INSERT INTO "book" VALUES('00000000-0000-0000-0000-000000000000',1,'It''s a "title" 東',-3,80,9223372036854775807,0.1,4.25,5,0,X'','1999-12-31','09:30:00.250',NULL,'2020-01-02 03:04:05','["signed"]','paperback');
