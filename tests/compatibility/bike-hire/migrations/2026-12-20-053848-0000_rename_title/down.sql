-- rename column `name` of `stations` to `title`
ALTER TABLE "stations" RENAME COLUMN "name" TO "title";
