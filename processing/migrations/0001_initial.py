import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('devices', '0001_initial'),
        ('studies', '0001_initial'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='Worker',
            fields=[
                ('name', models.CharField(max_length=200, primary_key=True, serialize=False)),
                ('queue', models.CharField(choices=[('recordings', 'Recordings'), ('reports', 'Reports')], max_length=20)),
                ('processes', models.PositiveIntegerField()),
                ('seen_at', models.DateTimeField()),
            ],
        ),
        migrations.CreateModel(
            name='Job',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('kind', models.CharField(max_length=40)),
                ('queue', models.CharField(choices=[('recordings', 'Recordings'), ('reports', 'Reports')], max_length=20)),
                ('arguments', models.JSONField(default=dict)),
                ('state', models.CharField(choices=[('queued', 'Waiting'), ('running', 'Running'), ('done', 'Done'), ('refused', 'Refused'), ('failed', 'Failed'), ('dropped', 'Dropped')], default='queued', max_length=10)),
                ('attempts', models.PositiveIntegerField(default=0)),
                ('percent', models.PositiveSmallIntegerField(default=0)),
                ('stage', models.CharField(blank=True, max_length=100)),
                ('message', models.TextField(blank=True)),
                ('worker', models.CharField(blank=True, max_length=200)),
                ('lease', models.UUIDField(null=True)),
                ('created_at', models.DateTimeField()),
                ('due_at', models.DateTimeField()),
                ('sent_at', models.DateTimeField(null=True)),
                ('started_at', models.DateTimeField(null=True)),
                ('heartbeat_at', models.DateTimeField(null=True)),
                ('finished_at', models.DateTimeField(null=True)),
                ('requested_by', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                ('study', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='jobs', to='studies.study')),
            ],
            options={
                'ordering': ['-id'],
            },
        ),
        migrations.CreateModel(
            name='Recording',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('step', models.CharField(max_length=3)),
                ('name', models.CharField(max_length=255)),
                ('sha256', models.CharField(max_length=64)),
                ('is_simulated', models.BooleanField(default=False)),
                ('taken_at', models.DateTimeField(blank=True, null=True)),
                ('uploaded_at', models.DateTimeField()),
                ('settings', models.JSONField(blank=True, default=dict)),
                ('state', models.CharField(choices=[('pending', 'Being analysed'), ('analysed', 'Analysed'), ('unusable', 'Unusable'), ('needs-rate', 'Needs a sampling rate'), ('needs-settings', 'Needs channels or settings'), ('unreadable', 'Unreadable'), ('failed', 'Failed'), ('void', 'Void')], default='pending', max_length=20)),
                ('problem', models.TextField(blank=True)),
                ('channels', models.JSONField(blank=True, default=list)),
                ('warnings', models.JSONField(blank=True, default=list)),
                ('device', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='recordings', to='studies.studydevice')),
                ('job', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='recordings', to='processing.job')),
                ('session', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='recordings', to='studies.session')),
                ('unit', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='devices.deviceunit')),
                ('uploaded_by', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
            ],
            options={
                'ordering': ['-id'],
            },
        ),
        migrations.CreateModel(
            name='Capture',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('key', models.CharField(max_length=36, unique=True)),
                ('step', models.CharField(max_length=3)),
                ('profile', models.CharField(max_length=40)),
                ('repeat_reason', models.TextField(blank=True)),
                ('opened_at', models.DateTimeField()),
                ('stop_requested', models.BooleanField(default=False)),
                ('state', models.CharField(choices=[('open', 'Under way'), ('stored', 'Stored'), ('held', 'Waiting for a decision'), ('dropped', 'Not used')], default='open', max_length=10)),
                ('problem', models.TextField(blank=True)),
                ('sha256', models.CharField(blank=True, max_length=64)),
                ('chunk_count', models.PositiveIntegerField(default=0)),
                ('size_bytes', models.PositiveBigIntegerField(default=0)),
                ('device', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='studies.studydevice')),
                ('opened_by', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                ('session', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='captures', to='studies.session')),
                ('unit', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='devices.deviceunit')),
                ('recording', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='captures', to='processing.recording')),
            ],
            options={
                'ordering': ['-id'],
            },
        ),
        migrations.CreateModel(
            name='Analysis',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('number', models.PositiveIntegerField()),
                ('request_reason', models.TextField(blank=True)),
                ('created_at', models.DateTimeField()),
                ('method', models.CharField(max_length=40)),
                ('version', models.CharField(max_length=20)),
                ('input_sha256', models.CharField(max_length=64)),
                ('rate_hz', models.FloatField(blank=True, null=True)),
                ('parameters', models.JSONField(blank=True)),
                ('channels', models.JSONField(blank=True)),
                ('unit_delays_ms', models.JSONField(blank=True, default=dict)),
                ('excluded', models.JSONField(blank=True, default=list)),
                ('moved_marks', models.JSONField(blank=True, default=list)),
                ('usable', models.BooleanField()),
                ('reason', models.TextField(blank=True)),
                ('values', models.JSONField(blank=True)),
                ('warnings', models.JSONField(blank=True, default=list)),
                ('result', models.JSONField()),
                ('reading', models.OneToOneField(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='analysis', to='studies.reading')),
                ('requested_by', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                ('job', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, related_name='analysis', to='processing.job')),
                ('recording', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='analyses', to='processing.recording')),
            ],
            options={
                'verbose_name_plural': 'analyses',
                'ordering': ['id'],
            },
        ),
        migrations.CreateModel(
            name='RecordingFile',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=255)),
                ('sha256', models.CharField(db_index=True, max_length=64)),
                ('size_bytes', models.PositiveBigIntegerField()),
                ('is_attachment', models.BooleanField(default=False)),
                ('recording', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='files', to='processing.recording')),
            ],
            options={
                'ordering': ['id'],
            },
        ),
        migrations.CreateModel(
            name='StudyRerun',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('reason', models.TextField()),
                ('created_at', models.DateTimeField()),
                ('queued', models.JSONField(default=list)),
                ('skipped', models.JSONField(blank=True, default=list)),
                ('requested_by', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                ('study', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='reruns', to='studies.study')),
            ],
            options={
                'ordering': ['-id'],
            },
        ),
        migrations.CreateModel(
            name='Chunk',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('number', models.PositiveIntegerField()),
                ('end_byte', models.PositiveBigIntegerField()),
                ('received_at', models.DateTimeField()),
                ('data', models.BinaryField()),
                ('capture', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='chunks', to='processing.capture')),
            ],
            options={
                'ordering': ['number'],
                'constraints': [models.UniqueConstraint(fields=('capture', 'number'), name='one_chunk_a_number')],
            },
        ),
        migrations.AddIndex(
            model_name='job',
            index=models.Index(fields=['state', 'queue'], name='processing__state_5b4f52_idx'),
        ),
        migrations.AddIndex(
            model_name='job',
            index=models.Index(fields=['queue', 'started_at'], name='processing__queue_4692da_idx'),
        ),
        migrations.AddConstraint(
            model_name='analysis',
            constraint=models.UniqueConstraint(fields=('recording', 'number'), name='one_analysis_a_number'),
        ),
    ]
