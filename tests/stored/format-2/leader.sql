SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE public.cellbid_events (
    sequence bigint NOT NULL,
    json text NOT NULL
);
CREATE TABLE public.cellbid_records (
    "position" bigint NOT NULL,
    kind text NOT NULL,
    key bytea NOT NULL,
    json text NOT NULL,
    past boolean NOT NULL
);
ALTER TABLE public.cellbid_records ALTER COLUMN "position" ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.cellbid_records_position_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.cellbid_service (
    format bigint NOT NULL,
    owner text NOT NULL,
    identity text NOT NULL,
    created bigint NOT NULL,
    epoch bigint NOT NULL,
    leased_until timestamp with time zone DEFAULT '-infinity'::timestamp with time zone NOT NULL
);
INSERT INTO public.cellbid_events VALUES (1, '{"sequence":1,"at":1578268800000000,"negotiation":null,"what":{"cell_joined":{"cell":"north"}}}');
INSERT INTO public.cellbid_events VALUES (2, '{"sequence":2,"at":1578268800000000,"negotiation":null,"what":{"order_received":{"order":"O-1","jobs":2,"urgent":false}}}');
INSERT INTO public.cellbid_events VALUES (3, '{"sequence":3,"at":1578268800000000,"negotiation":"c1cd5d-1","what":{"published":{"jobs":2,"cells":["north"]}}}');
INSERT INTO public.cellbid_events VALUES (4, '{"sequence":4,"at":1578268800000000,"negotiation":"c1cd5d-1","what":{"round":{"number":1,"bids":[{"cell":"north","offers":2,"job_count":2,"jobs":["long-done","done-last"],"price":70000000}],"silent":[],"still_late":0,"relaxed":[]}}}');
INSERT INTO public.cellbid_events VALUES (5, '{"sequence":5,"at":1578268800000000,"negotiation":"c1cd5d-1","what":{"dates_met":{"round":1,"cost":70000000}}}');
INSERT INTO public.cellbid_events VALUES (6, '{"sequence":6,"at":1578268800000000,"negotiation":"c1cd5d-1","what":{"awarded":{"job":"long-done","cell":"north","price":35000000,"delivery":1578271800000000,"lateness":0}}}');
INSERT INTO public.cellbid_events VALUES (7, '{"sequence":7,"at":1578268800000000,"negotiation":"c1cd5d-1","what":{"awarded":{"job":"done-last","cell":"north","price":35000000,"delivery":1578277800000000,"lateness":0}}}');
INSERT INTO public.cellbid_events VALUES (8, '{"sequence":8,"at":1797994721167092,"negotiation":null,"what":{"cell_joined":{"cell":"north"}}}');
INSERT INTO public.cellbid_events VALUES (9, '{"sequence":9,"at":1797994721251842,"negotiation":null,"what":{"order_received":{"order":"O-2","jobs":5,"urgent":false}}}');
INSERT INTO public.cellbid_events VALUES (10, '{"sequence":10,"at":1797994721252268,"negotiation":"c1cd5d-2","what":{"published":{"jobs":5,"cells":["north"]}}}');
INSERT INTO public.cellbid_events VALUES (11, '{"sequence":11,"at":1797994721260781,"negotiation":"c1cd5d-2","what":{"round":{"number":1,"bids":[{"cell":"north","offers":3,"job_count":3,"jobs":["frame","late","withdrawn"],"price":197500000}],"silent":[],"still_late":1,"relaxed":[{"job":"late","lateness":3300000000,"from":35475076140000,"to":35475076140000}]}}}');
INSERT INTO public.cellbid_events VALUES (12, '{"sequence":12,"at":1797994721260781,"negotiation":"c1cd5d-2","what":{"dates_missed":{"round":1,"late_jobs":1,"lateness":3300000000}}}');
INSERT INTO public.cellbid_events VALUES (13, '{"sequence":13,"at":1797994721298994,"negotiation":"c1cd5d-2","what":{"improved":{"rounds":11,"took":{"secs":0,"nanos":38211432},"from":220000000,"to":220000000}}}');
INSERT INTO public.cellbid_events VALUES (14, '{"sequence":14,"at":1797994721298994,"negotiation":"c1cd5d-2","what":{"rejected":{"job":"impossible","reason":"no machine offers \"gilding\", which operation 1 needs"}}}');
INSERT INTO public.cellbid_events VALUES (15, '{"sequence":15,"at":1797994721308451,"negotiation":"c1cd5d-2","what":{"awarded":{"job":"frame","cell":"north","price":105000000,"delivery":4102717500000000,"lateness":0}}}');
INSERT INTO public.cellbid_events VALUES (16, '{"sequence":16,"at":1797994721308451,"negotiation":"c1cd5d-2","what":{"awarded":{"job":"Gehäuse \"7\"","cell":"north","price":22500000,"delivery":4102720800000000,"lateness":0}}}');
INSERT INTO public.cellbid_events VALUES (17, '{"sequence":17,"at":1797994721308451,"negotiation":"c1cd5d-2","what":{"awarded":{"job":"late","cell":"north","price":72500000,"delivery":4102708500000000,"lateness":3300000000}}}');
INSERT INTO public.cellbid_events VALUES (18, '{"sequence":18,"at":1797994721308451,"negotiation":"c1cd5d-2","what":{"awarded":{"job":"withdrawn","cell":"north","price":20000000,"delivery":4102709100000000,"lateness":0}}}');
INSERT INTO public.cellbid_events VALUES (19, '{"sequence":19,"at":1797994721326355,"negotiation":null,"what":{"cancelled":{"job":"withdrawn"}}}');
INSERT INTO public.cellbid_events VALUES (20, '{"sequence":20,"at":1797994721355918,"negotiation":null,"what":{"changed":{"job":"frame","due":4102740000000000,"weight":3000000}}}');
INSERT INTO public.cellbid_events VALUES (21, '{"sequence":21,"at":1797994721392526,"negotiation":null,"what":{"revised":{"cell":"north","revision":{"occasion":"maintenance","complete":false,"disturbance":{"robustness":6600000000,"start_shifts":6000000000,"machine_changes":0}}}}}');
INSERT INTO public.cellbid_events VALUES (22, '{"sequence":22,"at":1797994721392526,"negotiation":null,"what":{"moved":{"job":"frame","cell":"north","from":{"start":4102707300000000,"end":4102717500000000},"to":{"start":4102710300000000,"end":4102720500000000},"promise_kept":false}}}');
INSERT INTO public.cellbid_events VALUES (23, '{"sequence":23,"at":1797994721392526,"negotiation":null,"what":{"slipped":{"job":"frame","slip":{"promise":4102717500000000,"why":"maintenance","broken":false},"delivery":4102720500000000}}}');
INSERT INTO public.cellbid_events VALUES (24, '{"sequence":24,"at":1797994721392526,"negotiation":null,"what":{"moved":{"job":"late","cell":"north","from":{"start":4102704000000000,"end":4102708500000000},"to":{"start":4102704000000000,"end":4102712100000000},"promise_kept":false}}}');
INSERT INTO public.cellbid_events VALUES (25, '{"sequence":25,"at":1797994721392526,"negotiation":null,"what":{"slipped":{"job":"late","slip":{"promise":4102708500000000,"why":"maintenance","broken":false},"delivery":4102712100000000}}}');
INSERT INTO public.cellbid_events VALUES (26, '{"sequence":26,"at":1797994721402205,"negotiation":null,"what":{"revised":{"cell":"north","revision":{"occasion":"part_moved","complete":false,"disturbance":{"robustness":3000000000,"start_shifts":3000000000,"machine_changes":0}}}}}');
INSERT INTO public.cellbid_events VALUES (27, '{"sequence":27,"at":1797994721402205,"negotiation":null,"what":{"moved":{"job":"Gehäuse \"7\"","cell":"north","from":{"start":4102717500000000,"end":4102720800000000},"to":{"start":4102720500000000,"end":4102723800000000},"promise_kept":true}}}');
INSERT INTO public.cellbid_events VALUES (28, '{"sequence":28,"at":1797994721408174,"negotiation":null,"what":{"slipped":{"job":"frame","slip":{"promise":4102717500000000,"why":"maintenance","broken":true},"delivery":4102720500000000}}}');
INSERT INTO public.cellbid_events VALUES (29, '{"sequence":29,"at":1797994721408174,"negotiation":null,"what":{"slipped":{"job":"late","slip":{"promise":4102708500000000,"why":"maintenance","broken":true},"delivery":4102712100000000}}}');
INSERT INTO public.cellbid_records OVERRIDING SYSTEM VALUE VALUES (1, 'cells', '\x', '{"cells":["north"]}', false);
INSERT INTO public.cellbid_records OVERRIDING SYSTEM VALUE VALUES (2, 'counters', '\x', '{"counters":{"events":29,"negotiations":2,"orders":2,"jobs":7,"amendments":2}}', false);
INSERT INTO public.cellbid_records OVERRIDING SYSTEM VALUE VALUES (3, 'order', '\x30', '{"past":{"order":{"number":0,"id":"O-1","key":null,"objective":null,"decide_within":null,"displace":false,"jobs":{"start":0,"end":2},"moved":[]}}}', true);
INSERT INTO public.cellbid_records OVERRIDING SYSTEM VALUE VALUES (4, 'job', '\x30', '{"past":{"job":{"number":0,"order":0,"job":{"id":"long-done","operations":[{"name":null,"work":{"milling":1200000000},"fixed":0,"wait":0,"pausable":true}],"quantity":1000000,"family":null,"release":null,"earliest":null,"due":1578304800000000,"weight":1000000,"early_weight":1000000,"after":[],"urgent":false,"max_price":null},"stage":{"committed":{"negotiation":"c1cd5d-1","cell":"north","price":35000000,"start":1578268800000000,"delivery":1578271800000000,"promise":1578304800000000,"operations":[]}},"explanation":{"job":"long-done","cell":"north","price":35000000,"delivery":1578271800000000,"cheapest":35000000,"rivals":[],"late":null},"slip":null,"reached":null}}}', true);
INSERT INTO public.cellbid_records OVERRIDING SYSTEM VALUE VALUES (5, 'job', '\x31', '{"past":{"job":{"number":1,"order":0,"job":{"id":"done-last","operations":[{"name":null,"work":{"milling":1200000000},"fixed":0,"wait":0,"pausable":true}],"quantity":1000000,"family":null,"release":1578274800000000,"earliest":null,"due":1578304800000000,"weight":1000000,"early_weight":1000000,"after":[],"urgent":false,"max_price":null},"stage":{"committed":{"negotiation":"c1cd5d-1","cell":"north","price":35000000,"start":1578274800000000,"delivery":1578277800000000,"promise":1578304800000000,"operations":[]}},"explanation":{"job":"done-last","cell":"north","price":35000000,"delivery":1578277800000000,"cheapest":35000000,"rivals":[],"late":null},"slip":null,"reached":null}}}', true);
INSERT INTO public.cellbid_records OVERRIDING SYSTEM VALUE VALUES (6, 'outbox', '\x', '{"outbox":[]}', false);
INSERT INTO public.cellbid_records OVERRIDING SYSTEM VALUE VALUES (7, 'job-id', '\x6c6f6e672d646f6e65', '{"past_job":{"id":"long-done","order":0}}', true);
INSERT INTO public.cellbid_records OVERRIDING SYSTEM VALUE VALUES (8, 'job-id', '\x646f6e652d6c617374', '{"past_job":{"id":"done-last","order":0}}', true);
INSERT INTO public.cellbid_records OVERRIDING SYSTEM VALUE VALUES (9, 'order', '\x31', '{"order":{"number":1,"id":"O-2","key":{"name":"open","digest":"e9c963a1d6a886ba606e9057eb3673aee79ca68ffaabdcb8b43f5e0df433a046"},"objective":null,"decide_within":null,"displace":false,"jobs":{"start":2,"end":7},"moved":[]}}', false);
INSERT INTO public.cellbid_records OVERRIDING SYSTEM VALUE VALUES (10, 'job', '\x32', '{"job":{"number":2,"order":1,"job":{"id":"frame","operations":[{"name":null,"work":{"milling":900000000},"fixed":0,"wait":0,"pausable":true},{"name":null,"work":{"coating":300000000},"fixed":0,"wait":3600000000,"pausable":false}],"quantity":4000000,"family":"red","release":4102704000000000,"earliest":null,"due":4102740000000000,"weight":3000000,"early_weight":1000000,"after":[],"urgent":false,"max_price":null},"stage":{"committed":{"negotiation":"c1cd5d-2","cell":"north","price":105000000,"start":4102710300000000,"delivery":4102720500000000,"promise":4102717500000000,"operations":[]}},"explanation":{"job":"frame","cell":"north","price":105000000,"delivery":4102720500000000,"cheapest":105000000,"rivals":[],"late":null},"slip":{"promise":4102717500000000,"why":"maintenance","broken":true},"reached":null}}', false);
INSERT INTO public.cellbid_records OVERRIDING SYSTEM VALUE VALUES (11, 'job', '\x33', '{"job":{"number":3,"order":1,"job":{"id":"Gehäuse \"7\"","operations":[{"name":null,"work":{"coating":1500000000},"fixed":0,"wait":0,"pausable":true}],"quantity":1000000,"family":"white","release":4102704000000000,"earliest":null,"due":4102758000000000,"weight":1000000,"early_weight":1000000,"after":["frame"],"urgent":false,"max_price":null},"stage":{"committed":{"negotiation":"c1cd5d-2","cell":"north","price":22500000,"start":4102720500000000,"delivery":4102723800000000,"promise":4102758000000000,"operations":[]}},"explanation":{"job":"Gehäuse \"7\"","cell":"north","price":22500000,"delivery":4102723800000000,"cheapest":17500000,"rivals":[],"late":null},"slip":null,"reached":null}}', false);
INSERT INTO public.cellbid_records OVERRIDING SYSTEM VALUE VALUES (12, 'job', '\x34', '{"job":{"number":4,"order":1,"job":{"id":"late","operations":[{"name":null,"work":{"milling":2700000000},"fixed":0,"wait":0,"pausable":true}],"quantity":1000000,"family":null,"release":4102704000000000,"earliest":null,"due":4102705200000000,"weight":2000000,"early_weight":1000000,"after":[],"urgent":false,"max_price":null},"stage":{"committed":{"negotiation":"c1cd5d-2","cell":"north","price":72500000,"start":4102704000000000,"delivery":4102712100000000,"promise":4102708500000000,"operations":[]}},"explanation":{"job":"late","cell":"north","price":72500000,"delivery":4102712100000000,"cheapest":72500000,"rivals":[],"late":{"by":6900000000,"cause":{"slipped":{"why":"maintenance"}}}},"slip":{"promise":4102708500000000,"why":"maintenance","broken":true},"reached":null}}', false);
INSERT INTO public.cellbid_records OVERRIDING SYSTEM VALUE VALUES (13, 'job', '\x35', '{"job":{"number":5,"order":1,"job":{"id":"withdrawn","operations":[{"name":null,"work":{"milling":600000000},"fixed":0,"wait":0,"pausable":true}],"quantity":1000000,"family":null,"release":4102704000000000,"earliest":null,"due":4102758000000000,"weight":1000000,"early_weight":1000000,"after":[],"urgent":false,"max_price":null},"stage":{"cancelled":{"reason":null}},"explanation":{"job":"withdrawn","cell":"north","price":20000000,"delivery":4102709100000000,"cheapest":20000000,"rivals":[],"late":null},"slip":null,"reached":null}}', false);
INSERT INTO public.cellbid_records OVERRIDING SYSTEM VALUE VALUES (14, 'job', '\x36', '{"job":{"number":6,"order":1,"job":{"id":"impossible","operations":[{"name":null,"work":{"gilding":600000000},"fixed":0,"wait":0,"pausable":true}],"quantity":1000000,"family":null,"release":4102704000000000,"earliest":null,"due":null,"weight":1000000,"early_weight":1000000,"after":[],"urgent":false,"max_price":null},"stage":{"rejected":{"reason":"no machine offers \"gilding\", which operation 1 needs"}},"explanation":null,"slip":null,"reached":null}}', false);
INSERT INTO public.cellbid_records OVERRIDING SYSTEM VALUE VALUES (15, 'restored', '\x', '{"restored":true}', false);
INSERT INTO public.cellbid_service VALUES (2, 'a leader', 'c1cd5d8c0acaf991', 1578268800000000, 1797994724798, '-infinity');
SELECT pg_catalog.setval('public.cellbid_records_position_seq', 15, true);
ALTER TABLE ONLY public.cellbid_events
    ADD CONSTRAINT cellbid_events_pkey PRIMARY KEY (sequence);
ALTER TABLE ONLY public.cellbid_records
    ADD CONSTRAINT cellbid_records_pkey PRIMARY KEY ("position");
CREATE UNIQUE INDEX cellbid_records_kind_sha256_idx ON public.cellbid_records USING btree (kind, sha256(key));
CREATE INDEX cellbid_records_position_idx ON public.cellbid_records USING btree ("position") WHERE (NOT past);
