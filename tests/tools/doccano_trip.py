"""Run by doccano's own Python: import a file, correct a span, export, and try auto-labelling."""

import json
import shutil
import sys

import backend.cli  # noqa: F401  It sets up the paths and the settings.
import django
from django.core import management


def new_project():
    from django.contrib.auth.models import User
    from projects.models import Member, SequenceLabelingProject
    from roles.models import Role

    owner, idle = (User.objects.create_user(name) for name in ("owner", "idle"))
    project = SequenceLabelingProject.objects.create(
        name="trip", project_type="SequenceLabeling", created_by=owner, allow_overlapping=True
    )
    role = Role.objects.get(name="project_admin")
    for user in owner, idle:
        Member.objects.get_or_create(user=user, project=project, role=role)
    return owner, project


def import_tasks(path, owner, project):
    from data_import.celery_tasks import import_dataset
    from django.core.files import File
    from django_drf_filepond.models import TemporaryUpload

    upload = "a" * 22
    with open(path, "rb") as file:
        TemporaryUpload.objects.create(
            upload_id=upload,
            file_id="1",
            file=File(file, "t.jsonl"),
            upload_name="t.jsonl",
            upload_type="F",
        )
    return import_dataset(owner.id, project.id, "JSONL", [upload], "SequenceLabeling")["error"]


def slice_utf16(text, start, end):
    return text.encode("utf-16-le")[2 * start : 2 * end].decode("utf-16-le")


def auto_labels(url, body, template, text):
    from auto_labeling_pipeline.labels import SequenceLabels
    from auto_labeling_pipeline.mappings import MappingTemplate
    from auto_labeling_pipeline.models import CustomRESTRequestModel

    reply = CustomRESTRequestModel(
        url=url, method="POST", params={}, headers={}, body=json.loads(body)
    ).send(text)
    labels = MappingTemplate(SequenceLabels, template).render(reply).dict()
    return [[slice_utf16(text, x["start_offset"], x["end_offset"]), x["label"]] for x in labels]


def main(tasks, export, *auto_labelling):
    django.setup()
    from data_export.celery_tasks import export_dataset
    from labels.models import Span

    for name in "migrate", "create_roles":
        management.call_command(name, verbosity=0)
    owner, project = new_project()
    errors = import_tasks(tasks, owner, project)
    spans = list(Span.objects.order_by("example_id", "start_offset"))
    shown = [
        [slice_utf16(x.example.text, x.start_offset, x.end_offset), x.label.text] for x in spans
    ]
    spans[0].label = spans[-1].label
    spans[0].save()
    shutil.move(export_dataset(project.id, "JSONL"), export)
    print(json.dumps({"errors": errors, "shown": shown, "auto": auto_labels(*auto_labelling)}))


if __name__ == "__main__":
    main(*sys.argv[1:])
