PRAGMA foreign_keys = OFF;
BEGIN TRANSACTION;
CREATE TABLE __diesel_schema_migrations (version VARCHAR(50) PRIMARY KEY NOT NULL, run_on TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP);
INSERT INTO "__diesel_schema_migrations" VALUES('202612200538300000','2026-12-20 05:38:31');
INSERT INTO "__diesel_schema_migrations" VALUES('202612200538480000','2026-12-20 05:38:49');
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
INSERT INTO "bikes" VALUES(1,1,'B-2','pedal','{"gears":7}','bell','2026-12-20 05:38:40.193686');
INSERT INTO "bikes" VALUES(2,1,'A-1','electric',NULL,NULL,'2026-12-20 05:38:40.204716');
INSERT INTO "bikes" VALUES(3,1,'C-3','pedal','{"gears":3}',NULL,'2026-12-20 05:38:40.193686');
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
INSERT INTO "rides" VALUES(1,1,'ana','2026-05-01 08:00:00','2026-05-01 08:10:00',1.1);
INSERT INTO "rides" VALUES(2,1,'ben','2026-05-20 09:00:00','2026-05-20 10:00:00',2.2);
INSERT INTO "rides" VALUES(3,2,'ana','2026-06-02 07:30:00',NULL,0.5);
CREATE TABLE "stations" (
  "id" INTEGER NOT NULL PRIMARY KEY,
  "name" VARCHAR(60) NOT NULL,
  "visits" BIGINT NOT NULL DEFAULT 0
);
INSERT INTO "stations" VALUES(1,'Harbour',2);
INSERT INTO "stations" VALUES(2,'Park',1);
CREATE UNIQUE INDEX "stations_title" ON "stations" ("name");
CREATE UNIQUE INDEX "bikes_plate" ON "bikes" ("plate");
CREATE INDEX "bikes_station_id_index" ON "bikes" ("station_id");
CREATE INDEX "rides_rider_started_index_7276b3e3" ON "rides" ("rider", "started" DESC);
CREATE INDEX "rides_bike_id_index" ON "rides" ("bike_id");
COMMIT;
PRAGMA foreign_keys = ON;
