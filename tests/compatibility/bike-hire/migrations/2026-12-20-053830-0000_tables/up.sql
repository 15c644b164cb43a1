BEGIN;

-- create table `stations`
CREATE TABLE "stations" (
  "id" INTEGER NOT NULL PRIMARY KEY,
  "title" VARCHAR(60) NOT NULL,
  "visits" BIGINT NOT NULL DEFAULT 0
);
CREATE UNIQUE INDEX "stations_title" ON "stations" ("title");

-- create table `bikes`
CREATE TABLE "bikes" (
  "id" INTEGER NOT NULL PRIMARY KEY,
  "station_id" BIGINT,
  "plate" VARCHAR(8) NOT NULL,
  "drive" TEXT NOT NULL DEFAULT 'pedal' CHECK ("drive" IN ('pedal', 'electric')),
  "kit" JSON TEXT,
  "note" TEXT,
  "updated_at" TIMESTAMPTZ NOT NULL,
  FOREIGN KEY ("station_id") REFERENCES "stations" ("id") ON DELETE SET NULL
);
CREATE UNIQUE INDEX "bikes_plate" ON "bikes" ("plate");
CREATE INDEX "bikes_station_id_index" ON "bikes" ("station_id");

-- create table `rides`
CREATE TABLE "rides" (
  "id" INTEGER NOT NULL PRIMARY KEY,
  "bike_id" BIGINT NOT NULL,
  "rider" VARCHAR(40) NOT NULL,
  "started" TIMESTAMPTZ NOT NULL,
  "ended" TIMESTAMPTZ,
  "fare" DECIMAL(6, 2) NOT NULL,
  CHECK (fare >= 0),
  FOREIGN KEY ("bike_id") REFERENCES "bikes" ("id") ON DELETE CASCADE
);
CREATE INDEX "rides_rider_started_index_7276b3e3" ON "rides" ("rider", "started" DESC);
CREATE INDEX "rides_bike_id_index" ON "rides" ("bike_id");

COMMIT;
