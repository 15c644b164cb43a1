BEGIN;

-- add column `stars` to `book`
ALTER TABLE "book" ADD COLUMN "stars" INT NOT NULL DEFAULT 0;

COMMIT;
