-- rename column `title` of `stations` to `name`
ALTER TABLE "stations" RENAME COLUMN "title" TO "name";
