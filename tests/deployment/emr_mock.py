"""A moto server with an EMR cluster and an EMR Serverless application. Runs beside Airflow.

Prints where they are, waits for a line on stdin, and prints the work that they were given.
"""

import json
import logging
import sys

import boto3
from moto.emr.models import Step
from moto.server import ThreadedMotoServer

failures = ["FAILED", "FAILED"]
begin_step = Step.__init__


def end_step_at_once(step, *args, **kwargs):
    """moto's own steps never end. Ours succeed, but for the first two tries at detection."""
    begin_step(step, *args, **kwargs)
    step.state = failures.pop() if "detect" in step.name and failures else "COMPLETED"


Step.__init__ = end_step_at_once
logging.getLogger("werkzeug").setLevel(logging.ERROR)
server = ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
server.start()
url = "http://{}:{}".format(*server.get_host_and_port())
emr, serverless = (boto3.client(name, endpoint_url=url) for name in ("emr", "emr-serverless"))
cluster = emr.run_job_flow(
    Name="mmfa",
    ReleaseLabel="emr-7.5.0",
    LogUri="s3://logs/",
    Instances={"InstanceCount": 1, "KeepJobFlowAliveWhenNoSteps": True},
)["JobFlowId"]
application = serverless.create_application(name="mmfa", type="SPARK", releaseLabel="emr-7.5.0")[
    "applicationId"
]
print(json.dumps({"url": url, "cluster": cluster, "application": application}), flush=True)

sys.stdin.readline()
runs = [
    serverless.get_job_run(applicationId=application, jobRunId=run["id"])["jobRun"]
    for run in serverless.list_job_runs(applicationId=application)["jobRuns"]
]
steps = emr.list_steps(ClusterId=cluster)["Steps"][::-1]
print(json.dumps({"steps": steps, "runs": runs}, default=str), flush=True)
server.stop()
