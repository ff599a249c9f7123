import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('processing', '0001_initial'),
        ('studies', '0001_initial'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='Report',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('version', models.PositiveIntegerField()),
                ('issued_at', models.DateTimeField()),
                ('reason', models.TextField(blank=True, max_length=1000)),
                ('data_hash', models.CharField(max_length=64)),
                ('content_hash', models.CharField(blank=True, max_length=64)),
                ('verdicts', models.JSONField(blank=True, default=list)),
                ('issued_by', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                ('study', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='reports', to='studies.study')),
            ],
            options={
                'ordering': ['-version'],
            },
        ),
        migrations.CreateModel(
            name='Printing',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('signature_count', models.PositiveIntegerField()),
                ('with_recordings', models.BooleanField(default=False)),
                ('pdf_hash', models.CharField(blank=True, max_length=64)),
                ('dossier_hash', models.CharField(blank=True, max_length=64)),
                ('fingerprint', models.CharField(blank=True, max_length=64)),
                ('job', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='processing.job')),
                ('report', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='printings', to='validation.report')),
            ],
            options={
                'ordering': ['id'],
            },
        ),
        migrations.CreateModel(
            name='ReportText',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('objective', models.TextField(blank=True, help_text='Why the study was done.', max_length=20000, verbose_name='objective')),
                ('device', models.TextField(blank=True, help_text='Principle, population, accessories.', max_length=20000, verbose_name='the device and its intended use')),
                ('methods', models.TextField(blank=True, help_text='Setting, recruitment, training of observers.', max_length=20000, verbose_name='methods')),
                ('discussion', models.TextField(blank=True, help_text='Findings, limits of the study, effect of deviations.', max_length=20000, verbose_name='discussion')),
                ('conclusions', models.TextField(blank=True, help_text='Needed before a report is issued.', max_length=20000, verbose_name='conclusions')),
                ('revision', models.PositiveIntegerField(default=1)),
                ('study', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='studies.study')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='RuleCheck',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('rule_id', models.CharField(max_length=100)),
                ('rule_text', models.TextField()),
                ('source', models.CharField(max_length=300, verbose_name='edition and clause of your copy')),
                ('checked_by_name', models.CharField(max_length=301)),
                ('checked_at', models.DateTimeField()),
                ('is_withdrawn', models.BooleanField(default=False)),
                ('checked_by', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                ('study', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='rule_checks', to='studies.study')),
            ],
            options={
                'ordering': ['id'],
            },
        ),
        migrations.AddConstraint(
            model_name='report',
            constraint=models.UniqueConstraint(fields=('study', 'version'), name='one_report_a_version'),
        ),
    ]
